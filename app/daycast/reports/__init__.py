"""What readers are told, as the bodies that the API sends and the command line prints. Nothing here writes."""
