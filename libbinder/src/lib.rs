//! Android Binder IPC for any Linux: parcels, objects, proxies and services.
