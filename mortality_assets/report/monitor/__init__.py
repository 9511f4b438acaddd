"""The monitor: each place's newest deaths, its years since the pandemic began, its ages and its revisions.

Every figure and sentence is made here, from `excess()` and its sisters. The page's script only chooses which to show.
"""
