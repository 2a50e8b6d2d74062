//! Runs compiled algiz programs on a device.
