"""From a firm's terms and a forecast to each item's stock level."""
