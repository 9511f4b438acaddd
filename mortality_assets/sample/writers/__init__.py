"""One module for each kind of file. Each has `write(simulation, folder)`."""
