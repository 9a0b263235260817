"""Running the Python handlers of `call` actions, in processes of their own."""
