"""The HMM family of acoustic models: tied mixtures of Gaussians."""
