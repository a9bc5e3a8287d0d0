//! The patterns that all comparisons on logs share.

/// What people search logs for. Up to `gap` there is a literal to skip to; from `ipv4` on there is none.
pub const QUERIES: [(&str, &str); 17] = [
    ("literal", "NoRouteToHostException"),
    ("common", "INFO"),
    ("any-case", "(?i)connection (reset|refused|timed out)"),
    ("levels", r"\b(ERROR|FATAL|WARN)\b"),
    ("email", r"[\w.+-]+@[\w-]+\.[\w.-]+"),
    ("ssh", r"Failed password for (invalid user )?\S+ from \S+"),
    (
        "http-error",
        r#""(GET|POST|DELETE) [^"]*" status: [45]\d\d"#,
    ),
    ("slow", r"\b\d{3,} ?ms\b"),
    ("gap", "(?i)error.*(disk|memory|socket)"),
    ("ipv4", r"\b\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3}\b"),
    (
        "uuid",
        "[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}",
    ),
    ("hex", r"\b[0-9a-f]{32}\b"),
    ("card", r"\b\d{4}[ -]\d{4}[ -]\d{4}[ -]\d{4}\b"),
    ("camel", "[A-Z][a-z]+[A-Z][a-z]+[A-Z][a-z]+[A-Z][a-z]+[A-Z]"),
    ("long-words", r"\w{12}\s+\w{12}"),
    ("base64", "[A-Za-z0-9+/]{40,}"),
    ("night", r"(?m)^\S+ (0[0-4]|2[23]):\d\d:\d\d"),
];
