"""From syntax to a graph of where values go. Nothing here knows a type."""
