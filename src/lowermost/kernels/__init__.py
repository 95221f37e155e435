"""Travel-time sensitivity kernels, behind one interface."""
