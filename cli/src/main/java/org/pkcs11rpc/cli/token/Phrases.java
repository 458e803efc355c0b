package org.pkcs11rpc.cli.token;

import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneOffset;

/** Wording that several commands share. */
public final class Phrases {
    private Phrases() {}

    public static String validity(X509Certificate certificate, Instant now) {
        Instant start = certificate.getNotBefore().toInstant();
        Instant end = certificate.getNotAfter().toInstant();
        if (now.isBefore(start)) {
            return "is NOT VALID before " + start;
        }
        LocalDate day = LocalDate.ofInstant(end, ZoneOffset.UTC);
        return now.isAfter(end)
                ? "EXPIRED on " + day
                : "expires on " + day + ", in "
                        + count(Duration.between(now, end).toDays(), "day");
    }

    /** The {@link #validity}, for a column whose heading already says "expiry". */
    public static String expiry(X509Certificate certificate, Instant now) {
        return validity(certificate, now).replaceFirst("^(expires on|is) ", "");
    }

    public static String count(long number, String noun) {
        return number + " " + noun + (number == 1 ? "" : "s");
    }
}
