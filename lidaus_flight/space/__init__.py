"""The floor as geometry. It reads no file and no clock."""
