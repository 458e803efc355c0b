package org.pkcs11rpc.provider.signature;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.provider.engine.Hash;

/** RSASSA-PSS before its parameters are set. It takes a key that some parameters would suit, but no message. */
record PendingPss(RsaPss.Form form) implements Scheme {
    private static final String PENDING =
            "RSASSA-PSS needs parameters. Call setParameter with a PSSParameterSpec first";

    @Override
    public void check(Key key, KeyShape shape) throws InvalidKeyException {
        Rsa.require(key, shape);
    }

    @Override
    public Intake intake(KeyShape shape) {
        return new Intake.Refusing(PENDING);
    }

    /** Every mechanism that parameters might lead to. None is given a message, since the intake lets none through. */
    @Override
    public List<Route> routes() {
        return Routes.ALL;
    }

    @Override
    public byte[] encode(KeyShape shape, byte[] fromToken) throws SignatureException {
        throw new SignatureException(PENDING);
    }

    @Override
    public boolean verify(PublicKey key, KeyShape shape, byte[] input, byte[] signature) throws SignatureException {
        throw new SignatureException(PENDING);
    }

    @Override
    public Scheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        return new RsaPss(form, PssParameters.of(parameters));
    }

    private static final class Routes {
        static final List<Route> ALL = Stream.of(Hash.values())
                .flatMap(hash -> RsaPss.named(hash).routes().stream())
                .map(route -> new Route(route.mechanism(), Route.AS_IT_IS))
                .distinct()
                .toList();
    }
}
