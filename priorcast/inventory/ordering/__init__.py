"""From the stock on hand and on order to a purchase order."""
