% Solves paper.toml with the L1 scheme on a graded mesh, and saves each level for
%     fracverify converge paper.toml output/time_*.csv output/space_*.txt
% Run it in this folder:  octave write_levels.m
1;

function [x, t, u] = l1_scheme(N, M)
  alpha = 0.5;
  x = (0:N)' / N;
  t = ((0:M) / M) .^ 2;
  inner = 2:N;
  K = N^2 * spdiags(ones(N - 1, 1) * [-1 2 -1], -1:1, N - 1, N - 1);
  u = zeros(N + 1, M + 1);
  u(inner, 1) = sin(pi * x(inner));
  for k = 1:M
    s = t(k + 1);
    tau = diff(t(1:k + 1));
    w = -diff((s - t(1:k + 1)) .^ (1 - alpha)) ./ tau / gamma(2 - alpha);
    f = gamma(alpha + 2) * s + pi^2 * (1 + s^(alpha + 1) + (1 + s) * (alpha + 1) * s^alpha);
    % The step's own increment is still zero, so it adds nothing to the history.
    history = diff(u(inner, [1:k, k]), 1, 2) * w';
    right = f * sin(pi * x(inner)) - history - K * u(inner, k);
    u(inner, k + 1) = u(inner, k) + (w(k) * speye(N - 1) + (1 + (1 + s) / tau(k)) * K) \ right;
  end
end

mkdir('output');
for M = [20 40 80 160]  % x and u(x, T), as CSV
  [x, t, u] = l1_scheme(32, M);
  csvwrite(sprintf('output/time_N32_M%d.csv', M), [x, u(:, end)]);
end
for N = [4 8 16]  % u(x, T) alone, in Octave's text format
  [x, t, u] = l1_scheme(N, 160);
  final = u(:, end);
  save_header_format_string('');
  save('-text', sprintf('output/space_N%d_M160.txt', N), 'final');
end
for N = [12 24 48]  % whole trajectories, as MATLAB files
  [x, t, u] = l1_scheme(N, N);
  save('-v7', sprintf('output/both_N%d_M%d.mat', N, N), 'x', 't', 'u');
end
