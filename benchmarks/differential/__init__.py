"""Small programs whose truth is known from running every input, set against what factbot says of them."""
