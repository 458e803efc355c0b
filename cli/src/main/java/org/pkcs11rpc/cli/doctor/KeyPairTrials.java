package org.pkcs11rpc.cli.doctor;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.PrivateKey;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.doctor.PairOperations.Operation;

/** Generates and imports one type of key pair. Its operations use the generated key, or else the imported one. */
final class KeyPairTrials implements TrialGroup {
    private final Workbench bench;
    private final PairType type;
    private @Nullable KeyPair pair;

    KeyPairTrials(Workbench bench, PairType type) {
        this.bench = bench;
        this.type = type;
    }

    @Override
    public List<Trial> trials() {
        List<Trial> trials = new ArrayList<>();
        trials.add(new Trial(
                "generate " + type.name(), this::generate, type.usual().needs()));
        trials.add(
                new Trial("import " + type.name(), this::importKey, type.usual().needs()));
        for (Operation operation : type.operations()) {
            trials.add(new Trial(
                    operation.name(),
                    () -> operation.check().run(bench.provider(), Trial.given(pair, "key")),
                    operation.needs()));
        }
        return trials;
    }

    private void generate() throws IOException, GeneralSecurityException {
        String label = bench.newLabel();
        KeyPair made =
                type.generate(bench.provider(), type.spec().withLabel(label).permanent());
        pair = new KeyPair(made.getPublic(), (PrivateKey) bench.generated(made.getPrivate(), label));
    }

    private void importKey() throws IOException, GeneralSecurityException {
        KeyPair software = type.generateInSoftware();
        String label = bench.newLabel();
        bench.put(label, software.getPrivate(), new TestIssuer().certify(software.getPublic()));
        KeyPair imported = new KeyPair(software.getPublic(), (PrivateKey) bench.stored(label));
        if (pair == null) {
            pair = imported;
        }
        type.usual().check().run(bench.provider(), imported);
    }
}
