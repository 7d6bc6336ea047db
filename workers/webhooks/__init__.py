"""Posting an ended job or sweep to the URL that its request named."""
