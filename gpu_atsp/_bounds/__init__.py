"""Lower bounds and proofs: the assignment, branching on it, and the subtour LP."""
