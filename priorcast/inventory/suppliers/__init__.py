"""What is known of suppliers: their past deliveries, and when they are closed."""
