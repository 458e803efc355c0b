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

/** What a token offers, and whether its server can carry that. */
record Capabilities(List<String> can, List<String> tokenLacks, List<String> serverLacks) {
    private static final int MECHANISM_ROOM = 4096;

    /** Any one of the mechanisms will do. */
    private record Ability(String name, List<MechanismType> mechanisms) {
        Ability(String name, MechanismType... mechanisms) {
            this(name, List.of(mechanisms));
        }
    }

    private static final List<Ability> ALL = List.of(
            new Ability("RSA PKCS#1", RSA_PKCS, SHA256_RSA_PKCS, RSA_X_509),
            new Ability("RSA-PSS", RSA_PKCS_PSS, SHA256_RSA_PKCS_PSS, RSA_X_509),
            new Ability("RSA-OAEP", RSA_PKCS_OAEP, RSA_X_509),
            new Ability("ECDSA", ECDSA, ECDSA_SHA256),
            new Ability("EdDSA", EDDSA),
            new Ability("ECDH", ECDH1_DERIVE),
            new Ability("DH", DH_PKCS_DERIVE),
            new Ability("AES-CBC", AES_CBC, AES_CBC_PAD),
            new Ability("AES-CTR", AES_CTR),
            new Ability("AES-GCM", AES_GCM),
            new Ability("AES key wrap", AES_KEY_WRAP),
            new Ability("AES-CMAC", AES_CMAC),
            new Ability("HMAC", SHA256_HMAC),
            new Ability("generate RSA", RSA_PKCS_KEY_PAIR_GEN),
            new Ability("generate EC", EC_KEY_PAIR_GEN),
            new Ability("generate EdDSA", EC_EDWARDS_KEY_PAIR_GEN),
            new Ability("generate AES", AES_KEY_GEN));

    static Capabilities of(DirectConnection server, SlotId slot) throws IOException {
        List<MechanismType> offered = server.call(SlotCalls.getMechanismList(slot, MECHANISM_ROOM));
        Capabilities found = new Capabilities(new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
        for (Ability ability : ALL) {
            List<MechanismType> usable =
                    ability.mechanisms.stream().filter(offered::contains).toList();
            if (usable.isEmpty()) {
                found.tokenLacks.add(ability.name);
            } else if (usable.stream().anyMatch(type -> carries(server.client(), type))) {
                found.can.add(ability.name);
            } else {
                found.serverLacks.add(ability.name);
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

    private static boolean carries(Pkcs11Client client, MechanismType type) {
        try {
            client.checkSupported(type);
            return true;
        } catch (UnsupportedRequestException e) {
            return false;
        }
    }
}
