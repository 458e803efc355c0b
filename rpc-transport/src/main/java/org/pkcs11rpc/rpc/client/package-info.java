/**
 * A typed PKCS#11 client. The {@code …Calls} classes describe each call as a {@link org.pkcs11rpc.rpc.client.Request},
 * and a {@link org.pkcs11rpc.rpc.client.Pkcs11Client} sends them, singly or back to back.
 *
 * <p>A call with output takes a {@code room} argument, which is the size of the output buffer. Too little room gives a
 * {@link org.pkcs11rpc.rpc.error.BufferTooSmallException} with the size needed. A room of 0 is therefore the size query
 * of PKCS#11.
 */
@NullMarked
package org.pkcs11rpc.rpc.client;

import org.jspecify.annotations.NullMarked;
