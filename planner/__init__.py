"""Site and model in, plan out."""
