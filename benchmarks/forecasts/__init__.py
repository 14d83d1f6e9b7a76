"""The accuracy and calibration of forecasts."""
