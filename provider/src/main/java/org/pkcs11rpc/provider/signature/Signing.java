package org.pkcs11rpc.provider.signature;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.SignatureException;
import java.util.List;
import java.util.stream.Collectors;
import org.pkcs11rpc.keystore.key.MechanismRefusedException;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.provider.engine.SigningFeed;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;

/** Signs with a token key, by the first of the scheme's routes that the token takes. */
final class Signing implements Operation.Own {
    private static final int NONE = -1;

    private final Scheme scheme;
    private final Key given;
    private final RemoteKey key;
    private final List<Route> routes;
    private int route;
    private Intake intake;

    /** {@code given} is the application's key, which differs from {@code key} if it was lent to the token. */
    Signing(Scheme scheme, Key given, RemoteKey key) throws InvalidKeyException {
        scheme.check(given, key.shape());
        this.scheme = scheme;
        this.given = given;
        this.key = key;
        routes = scheme.routes(key.shape());
        route = firstOpen(0);
        if (route == NONE) {
            throw new InvalidKeyException(obstacles());
        }
        intake = newIntake();
    }

    @Override
    public void update(byte[] input, int offset, int length) throws SignatureException {
        intake.update(input, offset, length);
    }

    @Override
    public byte[] sign() throws SignatureException {
        byte[] taken = intake.finish();
        Route.Preparation preparation = routes.get(route).preparation();
        return scheme.encode(key.shape(), preparation == null ? taken : signPrepared(preparation, taken));
    }

    @Override
    public Operation with(Scheme other) throws InvalidKeyException {
        return new Signing(other, given, key);
    }

    @Override
    public void abandon() {
        intake.abandon();
    }

    private byte[] signPrepared(Route.Preparation preparation, byte[] input) throws SignatureException {
        try {
            return key.sign(routes.get(route).mechanism(), preparation.apply(key.shape(), input));
        } catch (MechanismRefusedException refused) {
            return signPrepared(moveOn(refused), input);
        } catch (IOException e) {
            throw new SignatureException(e.getMessage(), e);
        }
    }

    /** Takes the next route for good. One that needs the whole message is too late for this one, which is hashed. */
    private Route.Preparation moveOn(MechanismRefusedException refused) throws SignatureException {
        int next = firstOpen(route + 1);
        if (next == NONE) {
            throw new SignatureException(refused.getMessage(), refused);
        }
        route = next;
        Route.Preparation preparation = routes.get(route).preparation();
        if (preparation == null) {
            intake = newIntake();
            throw new SignatureException(
                    refused.getMessage() + ". Give this Signature the message again, and it will use "
                            + routes.get(route).mechanism(),
                    refused);
        }
        return preparation;
    }

    private int firstOpen(int from) {
        for (int i = from; i < routes.size(); i++) {
            if (key.obstacle(Use.SIGN, routes.get(i).mechanism()).isEmpty()) {
                return i;
            }
        }
        return NONE;
    }

    private Intake newIntake() {
        Route chosen = routes.get(route);
        return chosen.preparation() == null
                ? new Intake.Streamed(new SigningFeed(key, chosen.mechanism()))
                : scheme.intake(key.shape());
    }

    private String obstacles() {
        String first = key.obstacle(Use.SIGN, routes.get(0).mechanism()).orElse("The token cannot make this signature");
        return routes.size() == 1
                ? first
                : routes.stream()
                        .skip(1)
                        .map(other -> other.mechanism().toString())
                        .distinct()
                        .collect(Collectors.joining(", ", first + " (nor can this key use ", ")"));
    }
}
