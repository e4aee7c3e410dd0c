"""Scorings that are tables: text, CSV, xlsx and the exports of scoring programs."""
