from gateway.native cimport *
