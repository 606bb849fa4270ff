"""What the XML exporters share."""

# XML cannot hold these characters, not even escaped.
FORBIDDEN = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
REPLACEMENT = "\ufffd"
