"""What declarations say, before any body is read: annotations, markers, stubs, interface."""
