"""The Compare view: our retrieval beside other instruments."""
