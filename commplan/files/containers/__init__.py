"""What formats are wrapped in: zip archives, text encodings, XML and the layers of a GIS file."""
