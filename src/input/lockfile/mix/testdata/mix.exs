defp deps do
  [
    {:mid, "~> 1.0"},
    {:private, "~> 1.0", organization: "acme", only: [:dev, :prod]},
    {:fork, git: "https://example.com/fork.git", only: :test},
    {:linter, "~> 3.0",
     only: [:dev, :test], runtime: false}
  ]
end
