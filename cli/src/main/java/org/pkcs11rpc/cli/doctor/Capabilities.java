package org.pkcs11rpc.cli.doctor;

import static org.pkcs11rpc.rpc.types.MechanismType.AES_CBC;
import static org.pkcs11rpc.rpc.types.MechanismType.AES_CBC_PAD;
import static org.pkcs11rpc.rpc.types.MechanismType.AES_CMAC;
import static org.pkcs11rpc.rpc.types.MechanismType.AES_CTR;
import static org.pkcs11rpc.rpc.types.MechanismType.AES_GCM;
import static org.pkcs11rpc.rpc.types.MechanismType.AES_KEY_GEN;
import static org.pkcs11rpc.rpc.types.MechanismType.AES_KEY_WRAP;
import static org.pkcs11rpc.rpc.types.MechanismType.DH_PKCS_DERIVE;
import static org.pkcs11rpc.rpc.types.MechanismType.ECDH1_DERIVE;
import static org.pkcs11rpc.rpc.types.MechanismType.ECDSA;
import static org.pkcs11rpc.rpc.types.MechanismType.ECDSA_SHA256;
import static org.pkcs11rpc.rpc.types.MechanismType.EC_EDWARDS_KEY_PAIR_GEN;
import static org.pkcs11rpc.rpc.types.MechanismType.EC_KEY_PAIR_GEN;
import static org.pkcs11rpc.rpc.types.MechanismType.EDDSA;
import static org.pkcs11rpc.rpc.types.MechanismType.RSA_PKCS;
import static org.pkcs11rpc.rpc.types.MechanismType.RSA_PKCS_KEY_PAIR_GEN;
import static org.pkcs11rpc.rpc.types.MechanismType.RSA_PKCS_OAEP;
import static org.pkcs11rpc.rpc.types.MechanismType.RSA_PKCS_PSS;
import static org.pkcs11rpc.rpc.types.MechanismType.RSA_X_509;
import static org.pkcs11rpc.rpc.types.MechanismType.SHA256_HMAC;
import static org.pkcs11rpc.rpc.types.MechanismType.SHA256_RSA_PKCS;
import static org.pkcs11rpc.rpc.types.MechanismType.SHA256_RSA_PKCS_PSS;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.token.DirectConnection;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.client.SlotCalls;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.SlotId;

/** The algorithms that a token offers, and whether its p11-kit server can forward them. */
record Capabilities(List<String> can, List<String> tokenLacks, List<String> serverLacks) {
    private static final int MAX_MECHANISMS = 4096;

    /** An algorithm, which is available if the token has any one of the mechanisms. */
    private record Capability(String name, List<MechanismType> mechanisms) {
        Capability(String name, MechanismType... mechanisms) {
            this(name, List.of(mechanisms));
        }
    }

    private static final List<Capability> ALL = List.of(
            new Capability("RSA PKCS#1", RSA_PKCS, SHA256_RSA_PKCS, RSA_X_509),
            new Capability("RSA-PSS", RSA_PKCS_PSS, SHA256_RSA_PKCS_PSS, RSA_X_509),
            new Capability("RSA-OAEP", RSA_PKCS_OAEP, RSA_X_509),
            new Capability("ECDSA", ECDSA, ECDSA_SHA256),
            new Capability("EdDSA", EDDSA),
            new Capability("ECDH", ECDH1_DERIVE),
            new Capability("DH", DH_PKCS_DERIVE),
            new Capability("AES-CBC", AES_CBC, AES_CBC_PAD),
            new Capability("AES-CTR", AES_CTR),
            new Capability("AES-GCM", AES_GCM),
            new Capability("AES key wrap", AES_KEY_WRAP),
            new Capability("AES-CMAC", AES_CMAC),
            new Capability("HMAC", SHA256_HMAC),
            new Capability("generate RSA", RSA_PKCS_KEY_PAIR_GEN),
            new Capability("generate EC", EC_KEY_PAIR_GEN),
            new Capability("generate EdDSA", EC_EDWARDS_KEY_PAIR_GEN),
            new Capability("generate AES", AES_KEY_GEN));

    static Capabilities of(DirectConnection server, SlotId slot) throws IOException {
        List<MechanismType> offered = server.call(SlotCalls.getMechanismList(slot, MAX_MECHANISMS));
        Capabilities found = new Capabilities(new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
        for (Capability capability : ALL) {
            List<MechanismType> usable =
                    capability.mechanisms.stream().filter(offered::contains).toList();
            if (usable.isEmpty()) {
                found.tokenLacks.add(capability.name);
            } else if (usable.stream().anyMatch(type -> serverSupports(server.client(), type))) {
                found.can.add(capability.name);
            } else {
                found.serverLacks.add(capability.name);
            }
        }
        return found;
    }

    void show(Report report) {
        report.json().put("can", can).put("tokenLacks", tokenLacks).put("serverLacks", serverLacks);
        report.line("");
        report.line("This token and server can do: " + String.join(", ", can));
        if (!tokenLacks.isEmpty()) {
            report.line("The token lacks: " + String.join(", ", tokenLacks));
        }
        if (!serverLacks.isEmpty()) {
            report.line("The server needs p11-kit 0.25 or later for: " + String.join(", ", serverLacks));
        }
    }

    private static boolean serverSupports(Pkcs11Client client, MechanismType type) {
        try {
            client.checkSupported(type);
            return true;
        } catch (UnsupportedRequestException e) {
            return false;
        }
    }
}
