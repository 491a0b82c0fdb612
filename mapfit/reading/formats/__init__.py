"""One module for each family of file formats. Each turns a source into a table."""
