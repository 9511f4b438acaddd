"""Comparative COVID-19 mortality indicators and life tables, after Heuveline and Tzen (2020).

Every table has the ten-year age groups, each known by its first `age`.
"""
