package org.pkcs11rpc.keystore.entry;

import java.security.cert.X509Certificate;
import java.util.List;
import org.pkcs11rpc.rpc.types.Template;

/**
 * The certificate objects that a write makes or changes.
 *
 * @param chain the certificates that the entry will have, new or reused, with its own first
 */
record CertificatePlan(List<Cert> chain, List<Addition> additions, List<Amendment> amendments) {
    static final CertificatePlan NONE = new CertificatePlan(List.of(), List.of(), List.of());

    /** New attributes for the object that holds a certificate. */
    record Amendment(X509Certificate certificate, Template changes) {}

    static CertificatePlan adding(Addition addition) {
        return new CertificatePlan(List.of(), List.of(addition), List.of());
    }

    static CertificatePlan amending(X509Certificate certificate, Template changes) {
        return new CertificatePlan(List.of(), List.of(), List.of(new Amendment(certificate, changes)));
    }

    CertificatePlan withChain(List<Cert> certificates) {
        return new CertificatePlan(certificates, additions, amendments);
    }

    /** This plan's steps, and then the other's. */
    CertificatePlan then(CertificatePlan next) {
        return new CertificatePlan(
                chain, WritePlan.join(additions, next.additions), WritePlan.join(amendments, next.amendments));
    }
}
