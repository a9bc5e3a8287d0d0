//! Made-up logs of any size, the same bytes for the same seed.
//!
//! Hosts and addresses are from the ranges that are reserved for documentation.

use std::fmt::Write;

/// A kind of log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A Linux system log.
    Syslog,
    /// A web server's combined access log.
    Access,
    /// One JSON object on each line.
    Json,
    /// A Java service, with stack traces.
    Java,
    /// Runs of all the others.
    Mixed,
}

impl Kind {
    /// Each kind, by name.
    pub const ALL: [(&str, Self); 5] = [
        ("syslog", Self::Syslog),
        ("access", Self::Access),
        ("json", Self::Json),
        ("java", Self::Java),
        ("mixed", Self::Mixed),
    ];
}

/// Whole lines of `kind`, at least `size` bytes of them.
pub fn generate(kind: Kind, size: usize, seed: u64) -> String {
    let mut writer = Writer {
        random: Random(seed),
        millis: 0,
        log: String::with_capacity(size + 4096),
    };
    while writer.log.len() < size {
        let (kind, run) = match kind {
            Kind::Mixed => (
                Kind::ALL[writer.random.below(4)].1,
                5 + writer.random.below(100),
            ),
            _ => (kind, 1),
        };
        for _ in 0..run {
            writer.millis += writer.random.below(9000);
            let template = writer.template(kind);
            writer.fill(template);
            writer.log.push('\n');
        }
    }
    writer.log
}

/// The SplitMix64 generator.
#[derive(Debug)]
pub struct Random(pub u64);

impl Random {
    /// A number below `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    /// One of `items`, the early ones far more often.
    pub fn favour<T: Copy>(&mut self, items: &[T]) -> T {
        let bound = self.below(items.len()) + 1;
        items[self.below(bound)]
    }
}

const SYSLOG: &[&str] = &[
    "<stamp> <host> CRON[<pid>]: pam_unix(cron:session): session opened for user <user> by (uid=0)",
    "<stamp> <host> systemd[1]: Started Session <n> of user <user>.",
    "<stamp> <host> sshd[<pid>]: Accepted publickey for <user> from <ip> port <port> ssh2: ED25519 SHA256:<token>",
    "<stamp> <host> sshd[<pid>]: Failed password for <user> from <ip> port <port> ssh2",
    "<stamp> <host> sshd[<pid>]: Failed password for invalid user <user> from <ip> port <port> ssh2",
    "<stamp> <host> sshd[<pid>]: Connection reset by <ip> port <port> [preauth]",
    "<stamp> <host> postfix/smtp[<pid>]: <hex>: to=‹<user>@example.com›, relay=mail.example.net[<ip>]:25, delay=<n>, status=sent",
    "<stamp> <host> kernel: [<port>.<pid>] eth0: link up, 1000 Mbps, full duplex",
    "<stamp> <host> backup[<pid>]: error: cannot write /srv/backup/résumé-<n>.tar: No space left on device",
    "<stamp> <host> kernel: [<port>.<pid>] Out of memory: Killed process <pid> (java) total-vm:<port>kB",
];
const ACCESS: &[&str] = &[
    r#"<ip> - - [<clf>] "GET <path> HTTP/1.1" <status> <port> "-" "<agent>""#,
    r#"<ip> - - [<clf>] "GET <path> HTTP/2.0" <status> <port> "https://www.example.org<path>" "<agent>""#,
    r#"<ip> - <user> [<clf>] "POST <path> HTTP/1.1" <status> <n> "-" "<agent>""#,
    r#"<ip> - <user> [<clf>] "DELETE /api/orders/<uuid> HTTP/1.1" <status> 0 "-" "<agent>""#,
];
const JSON: &[&str] = &[
    r#"{"time":"<iso>","level":"INFO","service":"<service>","trace":"<hex><hex><hex><hex>","msg":"request done","path":"<path>","status":<status>,"took":"<n> ms"}"#,
    r#"{"time":"<iso>","level":"DEBUG","service":"<service>","msg":"cache lookup","key":"<uuid>","hit":true}"#,
    r#"{"time":"<iso>","level":"WARN","service":"<service>","msg":"slow query","table":"orders","took":"<pid> ms"}"#,
    r#"{"time":"<iso>","level":"ERROR","service":"<service>","msg":"upstream error: socket closed, connection refused","peer":"<ip>:<port>"}"#,
];
const JAVA: &[&str] = &[
    "<date> INFO  [http-exec-<n>] org.example.shop.OrderController - order <uuid> accepted in <n> ms",
    "<date> DEBUG [pool-2-thread-<n>] org.example.shop.StockLevelCacheRefreshTask - refreshed <pid> entries",
    "<date> INFO  [scheduler-1] org.example.shop.MailQueue - delivered notification <hex> to <user>@example.org",
    "<date> WARN  [http-exec-<n>] org.example.shop.PaymentClient - retrying test card 4111 1111 1111 1111 after <pid>ms",
    "<date> ERROR [http-exec-<n>] org.example.shop.OrderController - order <uuid> failed\n\
     java.lang.IllegalStateException: could not reserve stock\n\
     \tat org.example.shop.StockService.reserve(StockService.java:<n>)\n\
     \tat org.example.shop.OrderController.submit(OrderController.java:<n>)\n\
     Caused by: <cause>\n\
     \tat org.example.shop.db.ConnectionPool.open(ConnectionPool.java:<n>)\n\
     \t... <n> more",
];

struct Writer {
    random: Random,
    millis: usize,
    log: String,
}

impl Writer {
    fn template(&mut self, kind: Kind) -> &'static str {
        self.random.favour(match kind {
            Kind::Syslog | Kind::Mixed => SYSLOG,
            Kind::Access => ACCESS,
            Kind::Json => JSON,
            Kind::Java => JAVA,
        })
    }

    /// Writes `template` with a value for each `<field>`. Real angle brackets are written `‹` and `›`.
    fn fill(&mut self, template: &str) {
        for (place, part) in template.split(['<', '>']).enumerate() {
            match place % 2 {
                0 if part.is_ascii() => self.log.push_str(part),
                0 => self.log.push_str(&part.replace('‹', "<").replace('›', ">")),
                _ => self.field(part),
            }
        }
    }

    fn field(&mut self, name: &str) {
        let choices: &[&str] = match name {
            "host" => &["web-1", "web-2", "db-1", "gateway"],
            "user" => &[
                "root", "deploy", "www-data", "admin", "backup", "postgres", "guest",
            ],
            "service" => &["checkout", "catalog", "search", "billing"],
            "status" => &[
                "200", "200", "200", "304", "301", "404", "403", "500", "502", "503",
            ],
            "path" => &[
                "/",
                "/static/app.css",
                "/products/<pid>",
                "/api/cart",
                "/search?q=lamp&page=<n>",
                "/login",
            ],
            "agent" => &[
                "Mozilla/5.0 (X11; Linux x86_64; rv:<n>.0) Gecko/20100101 Firefox/<n>.0",
                "curl/8.<n>.0",
                "ExampleBot/2.1",
            ],
            "cause" => &[
                "java.net.SocketTimeoutException: connection timed out",
                "java.net.NoRouteToHostException: db-1.example.net",
            ],
            "ip" => &["192.0.2.<octet>", "198.51.100.<octet>", "203.0.113.<octet>"],
            _ => {
                return self
                    .computed(name)
                    .expect("writing to a string cannot fail");
            }
        };
        let choice = self.random.favour(choices);
        self.fill(choice);
    }

    fn computed(&mut self, name: &str) -> std::fmt::Result {
        const BASE64: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
        let Self {
            random,
            log,
            millis,
        } = self;
        let seconds = *millis / 1000 + 23 * 3600;
        let millis = *millis % 1000;
        let day = 10 + seconds / 86_400 % 20;
        let hour = seconds / 3600 % 24;
        let minute = seconds / 60 % 60;
        let second = seconds % 60;
        let time = format_args!("{hour:02}:{minute:02}:{second:02}");
        match name {
            "stamp" => write!(log, "Mar {day} {time}"),
            "clf" => write!(log, "{day}/Mar/2025:{time} +0000"),
            "iso" => write!(log, "2025-03-{day}T{time}.{millis:03}Z"),
            "date" => write!(log, "2025-03-{day} {time},{millis:03}"),
            "n" => write!(log, "{}", 1 + random.below(140)),
            "pid" => write!(log, "{}", 300 + random.below(9000)),
            "port" => write!(log, "{}", 1024 + random.below(64_000)),
            "octet" => {
                let bound = 1 + random.below(40);
                write!(log, "{}", 1 + random.below(bound) * 6)
            }
            "hex" => write!(
                log,
                "{:04x}{:04x}",
                random.below(1 << 16),
                random.below(1 << 16)
            ),
            "uuid" => {
                let [a, b, c, d, e, f, g, h] = [(); 8].map(|()| random.below(1 << 16));
                write!(
                    log,
                    "{a:04x}{b:04x}-{c:04x}-{d:04x}-{e:04x}-{f:04x}{g:04x}{h:04x}"
                )
            }
            "token" => (0..43).try_for_each(|_| log.write_char(BASE64[random.below(64)].into())),
            _ => unreachable!("no template has the field {name}"),
        }
    }
}
