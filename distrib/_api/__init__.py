"""The public names of the library, apart from the functions of the commands."""
