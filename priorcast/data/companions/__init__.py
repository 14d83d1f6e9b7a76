"""The files that come with the sales: item lists, values by period, events and open orders."""
