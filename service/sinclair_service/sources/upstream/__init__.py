"""Another DICOMweb server as a source."""
