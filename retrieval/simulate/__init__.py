"""The simulated instrument behind the demo and the tests."""
