"""One module a device, behind one small protocol."""
