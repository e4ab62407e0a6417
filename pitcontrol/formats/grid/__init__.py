"""From a table's rows to their places on a regular grid."""
