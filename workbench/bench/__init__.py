"""The measurements behind `wsi bench`."""
