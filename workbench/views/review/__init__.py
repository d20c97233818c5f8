"""The Review view: contact sheet, blink and swipe, calendar and reports."""
