"""iPSD as published (Rao, Tian, Hamedmoghadam and Mandic, arXiv 2605.06724), in the paper's order.

==========================================  ==============
Eqs. 1 and 2, the Noise2Noise loss          `losses`
Eq. 3, the partition of each window         `partitions`
The policy, and its four architectures      `policies`
Eq. 4, the reward of a converged denoiser   `reward`
Eq. 5, the policy gradient, by PPO          `ppo`
Algorithm 1, training                       `algorithm1`
Eq. 6, the full loss                        `losses`
The denoising network                       `network`
Algorithm 2, iPSD-Zero, and lil'UCB         `algorithm2`
==========================================  ==============

Our own network is in `denoising.spectral`, our schedule in `denoising.training`, and our quick
form of iPSD-Zero in `denoising.zero`.
"""
