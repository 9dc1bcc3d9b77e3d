"""Known spectra: from files and from the image itself, brought onto a cube's bands."""
