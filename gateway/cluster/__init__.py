"""The standby of a pair of gateways, and etcd."""
