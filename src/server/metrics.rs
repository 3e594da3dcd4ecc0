//! Counts requests and failing sources, and writes metrics in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The upper bounds of the buckets of an audit's duration, in seconds. `+Inf` follows them.
const BUCKET_BOUNDS: [f64; 7] = [0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 5.0];

#[derive(Default)]
pub(super) struct Metrics {
    requests: Mutex<Requests>,
    failing_sources: AtomicUsize,
}

#[derive(Default)]
struct Requests {
    /// Counts by route and status. Routes are patterns, so a client cannot make up new ones.
    counts: BTreeMap<(String, u16), u64>,
    /// The durations of the audits that succeeded.
    audit_seconds: Histogram,
}

impl Metrics {
    pub fn record_request(&self, route: String, status: u16, seconds: f64) {
        let mut requests = self.requests();
        if route == "/v1/audit" && status == 200 {
            requests.audit_seconds.observe(seconds);
        }
        *requests.counts.entry((route, status)).or_default() += 1;
    }

    pub fn set_failing_sources(&self, count: usize) {
        self.failing_sources.store(count, Ordering::Relaxed);
    }

    pub fn failing_sources(&self) -> usize {
        self.failing_sources.load(Ordering::Relaxed)
    }

    pub fn write_requests(&self, out: &mut Exposition) {
        let requests = self.requests();

        let mut family = out.family("requests_total", "counter", "Requests answered.");
        for ((route, status), count) in &requests.counts {
            family.sample(&format!(r#"{{route="{route}",status="{status}"}}"#), count);
        }

        let help = "Time from an audit's request to its report.";
        let family = out.family("audit_duration_seconds", "histogram", help);
        requests.audit_seconds.write(family);
    }

    fn requests(&self) -> MutexGuard<'_, Requests> {
        self.requests.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
struct Histogram {
    /// For each bound, how many values were at or below it.
    buckets: [u64; BUCKET_BOUNDS.len()],
    sum: f64,
    count: u64,
}

impl Histogram {
    fn observe(&mut self, value: f64) {
        for (bucket, bound) in self.buckets.iter_mut().zip(BUCKET_BOUNDS) {
            if value <= bound {
                *bucket += 1;
            }
        }
        self.sum += value;
        self.count += 1;
    }

    fn write(&self, mut family: Family) {
        for (bucket, bound) in self.buckets.iter().zip(BUCKET_BOUNDS) {
            family.sample(&format!(r#"_bucket{{le="{bound}"}}"#), bucket);
        }
        family.sample(r#"_bucket{le="+Inf"}"#, self.count);
        family.sample("_sum", self.sum);
        family.sample("_count", self.count);
    }
}

/// A page of metrics. Every name on it starts with `vexary_`.
#[derive(Default)]
pub(super) struct Exposition(String);

impl Exposition {
    /// Starts a metric, to which samples can then be added.
    pub fn family(&mut self, name: &'static str, metric_type: &str, help: &str) -> Family<'_> {
        self.0 += &format!("# HELP vexary_{name} {help}\n");
        self.0 += &format!("# TYPE vexary_{name} {metric_type}\n");
        Family { page: self, name }
    }

    /// Adds a gauge that has one value.
    pub fn gauge(&mut self, name: &'static str, help: &str, value: usize) {
        self.family(name, "gauge", help).sample("", value);
    }

    pub fn finish(self) -> String {
        self.0
    }
}

/// A metric that is being written.
pub(super) struct Family<'a> {
    page: &'a mut Exposition,
    name: &'static str,
}

impl Family<'_> {
    /// `suffix` is what follows the metric's name: labels, or a part such as `_sum`.
    pub fn sample(&mut self, suffix: &str, value: impl Display) {
        self.page.0 += &format!("vexary_{}{suffix} {value}\n", self.name);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_histogram_is_cumulative_and_holds_only_successful_audits() {
        let metrics = Metrics::default();
        metrics.record_request("/v1/audit".to_owned(), 200, 0.25);
        metrics.record_request("/v1/audit".to_owned(), 200, 8.0);
        metrics.record_request("/v1/audit".to_owned(), 422, 0.5);
        metrics.record_request("/healthz".to_owned(), 200, 0.5);

        let mut out = Exposition::default();
        metrics.write_requests(&mut out);
        let page = out.finish();

        for sample in [
            r#"_bucket{le="0.1"} 0"#,
            r#"_bucket{le="0.25"} 1"#,
            r#"_bucket{le="5"} 1"#,
            r#"_bucket{le="+Inf"} 2"#,
            "_sum 8.25",
            "_count 2",
        ] {
            let line = format!("vexary_audit_duration_seconds{sample}\n");
            assert!(page.contains(&line), "{line} is not in:\n{page}");
        }
    }
}
