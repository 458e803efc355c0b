package org.pkcs11rpc.keystore.write;

import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.rpc.types.Template;

/**
 * What one change is to do. The last addition is the one that makes the entry appear, and the first removal the one that makes
 * the old entry go. Amendments come last.
 */
record Plan(List<Addition> additions, List<TokenObject> removals, List<Amendment> amendments) {
    /** New attributes for the object that holds a certificate. */
    record Amendment(X509Certificate certificate, Template changes) {}

    Plan() {
        this(new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
    }

    /** For one that frees a label, which a later amendment may take. */
    void amendFirst(X509Certificate certificate, Template changes) {
        amendments.add(0, new Amendment(certificate, changes));
    }

    void amend(X509Certificate certificate, Template changes) {
        amendments.add(new Amendment(certificate, changes));
    }
}
